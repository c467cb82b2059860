# A to-do list on the store, with logins. It is made of plain forms, and works without JavaScript.
# Once Datastar has loaded, they are sent without leaving the page, and every tab follows each change.
#
#   http-nu :3001 examples/todo/serve.nu --dev --datastar --store .store

use http-nu/auth *
use http-nu/datastar *
use http-nu/html *
use http-nu/middleware *
use http-nu/router *
use ../page.nu

const TODO = {type: object, required: [text], properties: {text: {type: string, minLength: 1, maxLength: 200}}}
const LOGIN = {type: object, required: [name password], additionalProperties: {type: string, minLength: 1}}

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

# Datastar gets the signals, and the new list from /changes. A plain form is sent back to the page.
def save-change [req: record, change: record, --signals: record = {}] {
  .append (topic $req) --meta $change
  if $req.headers.datastar-request? == "true" {
    $signals | to datastar-patch-signals | to sse
  } else {
    redirect ($req | href "/") --status 303
  }
}

def live-form [action: string, ...content: any] {
  FORM {method: post, action: $action, "data-on:submit": $"@post\('($action)')"} $content
}

def todo-list [req: record] {
  UL {id: todos, class: cards} (todos $req | items {|id, todo|
    (LI {id: $"todo-($id)", class: row}
      (live-form $"toggle/($id)" (BUTTON {role: checkbox, aria-checked: $"($todo.done)"} $todo.text))
      (live-form $"remove/($id)" (BUTTON {class: quiet, aria-label: $"Remove ($todo.text)"} Remove)))
  })
}

def home [req: record] {
  (page $req "To do" --head (SCRIPT-DATASTAR)
    (FORM {class: row, method: post, action: logout}
      (SPAN {class: faint} $"Signed in as ($req.user)")
      (BUTTON {class: quiet} "Sign out"))
    (live-form add
      (INPUT {
        name: text, data-bind: text, required: true, maxlength: $TODO.properties.text.maxLength
        placeholder: "What needs doing?", aria-label: "New to-do", autofocus: true, autocomplete: off
      })
      (BUTTON Add))
    (DIV {data-init: "@get('changes')"} (todo-list $req)))
}

def login-page [req: record, note: string] {
  (page $req "To do"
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
  # `.body` reads a form's fields and Datastar's signals alike.
  (route {method: POST, path: "/add"} {|req ctx| save-change $req {add: (.body | .validate $TODO).text} --signals {text: ""} })
  (route {method: POST, path-matches: "/toggle/:id"} {|req ctx| save-change $req {toggle: $ctx.id} })
  (route {method: POST, path-matches: "/remove/:id"} {|req ctx| save-change $req {remove: $ctx.id} })
  (route {method: POST, path: "/logout"} {|req ctx| redirect login --status 303 | logout $req })
]

let sign_in = with-middleware [(rate-limit 10 1min)] {|req|
  let form = .body | .validate $LOGIN
  try { user create $form.name $form.password }
  if not (user verify $form.name $form.password) { .abort 401 (login-page $req "That name has another password.") }
  redirect ($req | href "/") --status 303 | login $form.name
}

router --use [(csrf)] [
  (route {method: GET, path: "/login"} {|req ctx| login-page $req "A name that is new here becomes yours." })
  (route {method: POST, path: "/login"} {|req ctx| do $sign_in $req })
  (route true {|req ctx| do (require-login --redirect ($req | href "/login")) $req $signed_in })
]
