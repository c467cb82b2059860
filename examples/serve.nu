# All the examples under one index.
#
#   http-nu :3001 examples/serve.nu --dev --datastar --store .store

use http-nu/html *
use http-nu/router *
use page.nu

let apps = [
  [prefix title about handler];
  [/basic "The basics" "Routes, a form and a stream." (source basic.nu)]
  [/api "An API" "JSON with validation, CORS and a token." (source api/serve.nu)]
  [/todo "To do" "Datastar on the store, with logins, live in every tab." (source todo/serve.nu)]
  [/blog "A blog" "Markdown with highlighted code." (source blog/serve.nu)]
  [/chat Chat "WebSockets and the bus." (source chat/serve.nu)]
  [/gateway "A gateway" "Virtual hosts, static files and a balanced proxy." (source gateway.nu)]
  [/webhook Webhooks "Signed deliveries, kept in the store." (source webhook.nu)]
]

let index = page "http-nu examples" (UL {class: cards} ($apps | each {|app|
  LI (A {href: $"($app.prefix)/"} (B $app.title)) (P {class: faint} $app.about)
}))

router [
  (route {path: "/"} {|req ctx| $index })
  ...($apps | each {|app| mount $app.prefix $app.handler })
  (route true {|req ctx| .response {status: 404}; page "Not found" })
]
