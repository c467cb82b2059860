use http-nu/router *
use http-nu/http *

.append note --meta {title: "Groceries", items: [bread milk eggs]}
let page = .mj compile --inline "<h1>{{ note.title }}</h1><p>For {{ user }}</p><ul>{% for item in note['items'] %}<li>{{ item }}</li>{% endfor %}</ul>"
let routes = [
  (route {method: GET, path: "/"} {|req ctx| "home" })
  (route {method: GET, path-matches: "/notes/:topic"} {|req ctx|
    {user: ($req | cookie parse).user, note: (.last $ctx.topic).meta} | .mj render $page
  })
]

{|req| dispatch $req $routes }
