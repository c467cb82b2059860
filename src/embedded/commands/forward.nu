# The commands that pass the request on to another server.

use http-nu-engine [ENGINE ask is-plain tell PLAIN_HEADERS PLAIN_TEXT]

# What cannot fail to parse. The server judges all else, and the call waits for it.
const PORT = '([1-5]?\d{1,4}|6[0-4]\d{3})'
const OCTET = '([1-9]?\d|1\d\d|2[0-4]\d|25[0-5])'
const HOST = '((' + $OCTET + '\.){3}' + $OCTET + '|([a-z0-9]+[.-])*[a-z][a-z0-9]*)'
const SOCKET = '/[A-Za-z0-9_./-]{1,90}'
const TARGET = '"(https?://' + $HOST + '(:' + $PORT + ')?(/[A-Za-z0-9_./-]*)?|unix:' + $SOCKET + ')"'
const TEXTS = '\{(' + $PLAIN_TEXT + ':' + $PLAIN_TEXT + ',?)*\}'
export const PLAIN_PROXY = (
  '\A\{"targets":(' + $TARGET + '|\[(' + $TARGET + ',?)+\]),"config":\{(("headers":' + $PLAIN_HEADERS
  + '|"query":' + $TEXTS + '|"strip_prefix":' + $PLAIN_TEXT + '|"preserve_host":(true|false)'
  + '|"balance":"(round-robin|random)"),?)*\}\}\z'
)
const FASTCGI_SETTINGS = '(("(index|script)":' + $PLAIN_TEXT + '|"params":' + $TEXTS + '),?)*'
const PLAIN_FASTCGI = (
  '\A\{"address":"(' + $HOST + ':' + $PORT + '|(unix:)?' + $SOCKET + ')","config":\{'
  + $FASTCGI_SETTINGS + '"root":' + $PLAIN_TEXT + ',?' + $FASTCGI_SETTINGS + '\}\}\z'
)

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
  forward reverse-proxy (metadata $targets).span $PLAIN_PROXY (
    if ($config.timeout? | describe) == duration {
      [{targets: $targets, config: ($config | reject timeout)} ($config.timeout / 1ms)]
    } else {
      [{targets: $targets, config: ($config | default {})} null]
    }
  )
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
  forward fastcgi (metadata $address).span $PLAIN_FASTCGI [{address: $address, config: $config}]
}

def forward [name: string, call: record, plain: string, args: list]: any -> nothing {
  peek | metadata access {|meta|
    if (is-short $meta) and (is-plain $args.0 $plain) { tell $name $call $args $in } else { ask $name $call $args }
  }
}

# Whether the input is text, bytes or nothing, and all of it is at hand.
def is-short [meta: record]: any -> bool {
  match $meta {
    {peek: {stream: false, type: $type}} => ($type in [string binary nothing empty])
    {peek: {type: "byte stream"}, source: $file} => ($file == /dev/null or $file starts-with $ENGINE.folder)
    _ => false
  }
}
