# The project's site: a landing page, and the manual rendered from docs/.
#
#   http-nu :3002 www/serve.nu

use http-nu/router *
use landing.nu
use layout.nu
use manual.nu

const ROOT = path self ..

let pages = manual pages ($ROOT | path join docs)
let home = layout "http-nu: serve a Nushell closure over HTTP" (landing page)
let theme = .highlight theme Dracula

{|req|
  dispatch $req [
    (route {path: "/"} {|req ctx| $home })
    (route {path: "/demo"} {|req ctx| .bus attach demo })
    (route {method: POST, path: "/demo/wave"} {|req ctx| {data: (date now | format date %T)} | .bus pub demo })
    (route {|req| $pages | get --optional $req.path } {|req page| $page })
    (route {path: "/theme.css"} {|req ctx| $theme | metadata set --content-type text/css })
    (route {path: "/style.css"} {|req ctx| .static ($ROOT | path join examples site) $req.path })
    (route {path-matches: "/public/*file"} {|req ctx| .static ($ROOT | path join www public) $ctx.file })
    (route true {|req ctx| .response {status: 404}; layout "Not found" {__html: "<main><h1>Not found</h1></main>"} })
  ]
}
