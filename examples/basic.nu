# Routes, a form and a stream.
#
#   http-nu :3001 examples/basic.nu

use http-nu/html *
use http-nu/router *
use page.nu

def home [req: record] {
  (page $req "The basics"
    (H2 "A form")
    (FORM {method: post, action: greet}
      (INPUT {name: name, placeholder: "Your name", aria-label: "Your name", required: true})
      (BUTTON Greet))
    (H2 "A stream")
    (P "The server's clock says " (B {id: clock} "…"))
    (SCRIPT {__html: "new EventSource('clock').onmessage = (event) => (clock.textContent = event.data)"})
    (H2 "JSON")
    (P (A {href: "users/7"} "A path parameter") " and " (A {href: "request?a=1"} "the request record")))
}

router [
  (route {method: GET, path: "/"} {|req ctx| home $req })
  (route {method: POST, path: "/greet"} {|req ctx|
    let form = .body --as form
    page $req $"Hello, ($form.name? | default stranger)!" (A {href: "."} Back)
  })
  (route {method: GET, path: "/clock"} {|req ctx|
    0.. | each {|tick|
      if $tick > 0 { sleep 1sec }
      {data: (date now | format date %T)}
    } | to sse
  })
  (route {method: GET, path-matches: "/users/:id"} {|req ctx| {id: $ctx.id} })
  (route {path: "/request"} {|req ctx| $req | reject --optional headers.cookie links })
  (route true {|req ctx| .abort 404 (page $req "Not found") })
]
