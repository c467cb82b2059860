# A chat room on WebSockets. The server holds the sockets, and one job speaks for the room.
#
#   http-nu :3001 examples/chat/serve.nu

use http-nu/html *
use http-nu/router *
use ../page.nu

const FOLDER = path self .

job spawn {
  for entry in (.bus sub chat.inbox) {
    let from = $"guest ($entry.value.client | str substring (-4)..)"
    let text = match $entry.value {
      {event: connect} => "has joined"
      {event: disconnect} => "has left"
      {data: $data} => { $"($data)" | str substring --grapheme-clusters ..<500 }
    }
    LI (SMALL $from) (P $text) | .bus pub chat.room
  }
}

router [
  (route {method: GET, path: "/"} {|req ctx|
    (page $req Chat --head (SCRIPT {type: module, src: client.js})
      (P {class: faint} "Open this page in two tabs." (NOSCRIPT " It needs JavaScript."))
      (FORM (INPUT {placeholder: "Say something", aria-label: Message, required: true}) (BUTTON Send))
      (UL {class: cards, aria-live: polite}))
  })
  (route {method: GET, path: "/socket"} {|req ctx| .bus attach chat.room --inbox chat.inbox })
  (route {method: GET, path: "/client.js"} {|req ctx| .static $FOLDER client.js })
]
