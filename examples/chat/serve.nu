# A chat room on WebSockets. The server holds the sockets, and one job speaks for the room.
#
#   http-nu :3001 examples/chat/serve.nu

use http-nu/html *
use ../page.nu

const CLIENT = path self client.js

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

{|req|
  match $req.path {
    "/socket" => { .bus attach chat.room --inbox chat.inbox }
    "/client.js" => { .static ($CLIENT | path dirname) client.js }
    _ => {
      (page Chat --head (SCRIPT {type: module, src: client.js})
        (FORM (INPUT {placeholder: "Say something", aria-label: Message, required: true}) (BUTTON Send))
        (UL {class: cards, aria-live: polite}))
    }
  }
}
