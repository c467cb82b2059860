# A to-do list on the store, with logins. Open it in two tabs, and both follow each change.
#
#   http-nu :3001 examples/todo/serve.nu --dev --datastar --store .store

use http-nu/auth *
use http-nu/datastar *
use http-nu/html *
use http-nu/middleware *
use http-nu/router *
use ../page.nu

# Each change is a frame on the user's topic, and the list is what the changes add up to.
def topic [req: record] { $"todo.($req.user | hash sha256)" }

def todos [req: record] {
  .cat --topic (topic $req) | reduce --fold {} {|frame, todos|
    match $frame.meta {
      {add: $text} => { $todos | insert $frame.id {text: $text, done: false} }
      {toggle: $id} if $id in $todos => { $todos | update $id { update done { not $in } } }
      {remove: $id} => { $todos | reject --optional $id }
      _ => $todos
    }
  }
}

def todo-list [req: record] {
  UL {id: todos, class: cards} (todos $req | items {|id, todo|
    (LI {class: row}
      (LABEL
        (INPUT {type: checkbox, checked: $todo.done, "data-on:change": $"@post\('toggle/($id)')"})
        " " (if $todo.done { S $todo.text } else { $todo.text }))
      (BUTTON {class: quiet, "data-on:click": $"@post\('remove/($id)')"} Remove))
  })
}

def home [req: record] {
  (page "To do" --head (SCRIPT-DATASTAR)
    (FORM {class: row, method: post, action: logout}
      (SPAN {class: faint} $"Signed in as ($req.user)")
      (BUTTON {class: quiet} "Sign out"))
    (FORM {data-init: "@get('changes')", "data-on:submit": "@post('add')"}
      (INPUT {data-bind: text, placeholder: "What needs doing?", aria-label: "New to-do", required: true})
      (BUTTON Add))
    (todo-list $req))
}

def login-page [note: string] {
  (page "To do"
    (P {class: faint} $note)
    (FORM {method: post, action: login}
      (INPUT {name: name, placeholder: Name, aria-label: Name, required: true})
      (INPUT {name: password, type: password, placeholder: Password, aria-label: Password, required: true})
      (BUTTON "Sign in")))
}

let signed_in = router [
  (route {method: GET, path: "/"} {|req ctx| home $req })
  (route {method: GET, path: "/changes"} {|req ctx|
    .last (topic $req) --follow | each { todo-list $req | to datastar-patch-elements } | to sse
  })
  (route {method: POST, path: "/add"} {|req ctx|
    let text = from datastar-signals $req | get text | into string
    .append (topic $req) --meta {add: $text}
    {text: ""} | to datastar-patch-signals | to sse
  })
  (route {method: POST, path-matches: "/toggle/:id"} {|req ctx| .append (topic $req) --meta {toggle: $ctx.id} | ignore })
  (route {method: POST, path-matches: "/remove/:id"} {|req ctx| .append (topic $req) --meta {remove: $ctx.id} | ignore })
  (route {method: POST, path: "/logout"} {|req ctx| redirect login --status 303 | logout $req })
]

let sign_in = with-middleware [(rate-limit 10 1min)] {|req|
  let form = .body | .validate {type: object, required: [name password], additionalProperties: {type: string}}
  try { user create $form.name $form.password }
  if (user verify $form.name $form.password) {
    redirect ($req | href "/") --status 303 | login $form.name
  } else {
    .response {status: 401}
    login-page "That name has another password."
  }
}

router --use [(csrf)] [
  (route {method: GET, path: "/login"} {|req ctx| login-page "A name that is new here becomes yours." })
  (route {method: POST, path: "/login"} {|req ctx| do $sign_in $req })
  (route true {|req ctx| do (require-login --redirect ($req | href "/login")) $req $signed_in })
]
