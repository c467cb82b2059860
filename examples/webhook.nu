# A webhook receiver. It checks a signature as GitHub makes it, and keeps each delivery.
#
#   WEBHOOK_SECRET=… http-nu :3001 examples/webhook.nu --store .store

use http-nu/html *
use page.nu

let secret = $env.WEBHOOK_SECRET? | default (random chars --length 32)

def hmac [key: string, message: binary]: nothing -> string {
  let key = $key | into binary | if ($in | bytes length) > 64 { hash sha256 --binary } else { }
  let padded = {|pad| 0..<64 | each {|at| bytes build ($key | bytes at $at..$at | into int | bits xor $pad) } | bytes collect }
  let inner = bytes build (do $padded 0x36) $message | hash sha256 --binary
  bytes build (do $padded 0x5c) $inner | hash sha256
}

def deliveries [] {
  let frames = .cat --topic webhook --last 20 --with-timestamp | reverse
  (page Webhooks
    (P {class: faint} "POST here with " (CODE X-Hub-Signature-256) ", made with " (CODE WEBHOOK_SECRET) ".")
    (UL {class: cards}
      (if ($frames | is-empty) { LI "Nothing has come yet." })
      ($frames | each {|frame| LI {class: row} (B $frame.meta.event) (TIME ($frame.timestamp | format date "%F %T")) })))
}

{|req|
  let body = $in | into binary
  if $req.method != POST { return (deliveries) }

  # Comparing hashes of the two keeps the time that it takes from giving the signature away.
  let given = $req.headers.x-hub-signature-256? | default "" | hash sha256
  if $given != ($"sha256=(hmac $secret $body)" | hash sha256) {
    .response {status: 401}
    return {error: "The signature is wrong."}
  }
  .response {status: 202}
  $body | .append webhook --meta {event: ($req.headers.x-github-event? | default unknown)} --ttl last:1000 | select id
}
