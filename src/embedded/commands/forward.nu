# The commands that pass the request on to another server.

use http-nu-engine [ENGINE ask branch tell-if-known]

# Forwards the request to another server, and answers with its response.
#
# It takes over the response. Its input is the body to send, so put it first in the closure to forward the client's.
@category http-nu
@example "Put an API under a prefix" { {|req| .reverse-proxy "http://127.0.0.1:8080" {strip_prefix: "/api"} } }
@example "Balance two servers" { {|req| .reverse-proxy ["http://127.0.0.1:8081" "http://127.0.0.1:8082"] } }
export def .reverse-proxy [
  targets: any # An `http:` or `https:` URL, `unix:PATH`, or a list of them to balance.
  config?: record # Any of `headers`, `preserve_host`, `strip_prefix`, `query`, `balance` and `timeout`.
]: any -> nothing {
  # A note cannot tell a duration from an int, so the timeout goes beside the other settings.
  forward reverse-proxy (metadata $targets).span (
    if ($config.timeout? | describe) == duration {
      [$targets ($config | reject timeout) ($config.timeout / 1ms)]
    } else {
      [$targets $config null]
    }
  ) [$targets $config.balance?] $config.headers?
}

# Runs the request on a FastCGI server such as PHP-FPM.
#
# It takes over the response. The body is its input, or the client's if it has none. Only an existing `.php` file under `root` is run.
@category http-nu
@example "Send every request to one front controller" { {|req| .fastcgi "127.0.0.1:9000" {root: "public", script: "index.php"} } }
export def .fastcgi [
  address: string # HOST:PORT, or the path of a Unix socket.
  config: record # `root`, and any of `index`, `script` and `params`.
]: any -> nothing {
  forward fastcgi (metadata $address).span [$address $config] [$address] null
}

def forward [name: string, call: record, args: list, decisive: list, headers: any]: any -> nothing {
  branch {|meta|
    # Whether the input is text, bytes or nothing, and all of it is at hand.
    match $meta {
      {peek: {stream: false, type: $type}} => ($type in [string binary nothing empty])
      {peek: {type: "byte stream"}, source: $file} => ($file == /dev/null or $file starts-with $ENGINE.folder)
      _ => false
    }
  } { tell-if-known $name $call $args $decisive $headers $in } { ask $name $call $args }
}
