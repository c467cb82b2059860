# A webhook receiver. It checks a signature as GitHub makes it, and keeps each delivery.
#
#   WEBHOOK_SECRET=… http-nu :3001 examples/webhook.nu --store .store

use http-nu/html *
use http-nu/router *
use page.nu

let secret = $env.WEBHOOK_SECRET? | default (random chars --length 32)

def deliveries [req: record] {
  let frames = .cat --topic webhook --last 20 --with-timestamp | reverse
  (page $req Webhooks
    (P {class: faint} "POST here with " (CODE X-Hub-Signature-256) ", made with " (CODE WEBHOOK_SECRET) ".")
    (UL {class: cards}
      (if ($frames | is-empty) { LI "Nothing has come yet." })
      ($frames | each {|frame| LI {class: row} (B $frame.meta.event) (TIME ($frame.timestamp | format date "%F %T")) })))
}

router [
  (route {method: GET, path: "/"} {|req ctx| deliveries $req })
  (route {method: POST} {|req ctx|
    let body = .body --as binary
    if not ($body | .hmac $secret --verify $req.headers.x-hub-signature-256?) {
      .abort 401 {error: "The signature is wrong."}
    }
    .response {status: 202}
    $body | .append webhook --meta {event: ($req.headers.x-github-event? | default unknown)} --ttl last:1000 | select id
  })
]
