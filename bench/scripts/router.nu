use http-nu/router *

router [
  (route {method: GET, path: "/"} {|req ctx| "home" })
  (route {method: GET, path: "/about"} {|req ctx| "about" })
  (route {method: GET, path: "/contact"} {|req ctx| "contact" })
  (route {method: POST, path: "/login"} {|req ctx| "login" })
  (route {method: POST, path: "/logout"} {|req ctx| "logout" })
  (route {method: GET, path: "/users"} {|req ctx| "users" })
  (route {path-matches: "/users/:id"} {|req ctx| $ctx.id })
  (route {method: GET, path: "/posts"} {|req ctx| "posts" })
  (route {path-matches: "/posts/:id"} {|req ctx| $ctx.id })
  (route {path-matches: "/orders/:id"} {|req ctx| $ctx.id })
]
