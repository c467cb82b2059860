# The project's site: a landing page, and the manual rendered from docs/.
#
#   http-nu :3002 www/serve.nu

use http-nu/html *
use http-nu/middleware *
use http-nu/router *
use article.nu
use examples.nu
use landing.nu
use layout.nu
use manual.nu
use search.nu

const ROOT = path self ..

let pages = manual pages $ROOT
let index = search index $pages
let theme = .highlight theme Dracula

let home = layout $pages "http-nu: serve a Nushell closure over HTTP" (landing page $ROOT $pages.0)
let not_found = layout $pages "Not found · http-nu" (MAIN {id: content} (H1 "Not found") (P "Try the search, or the menu."))
let articles = $pages | enumerate | each {|entry|
  let page = $entry.item
  let html = layout $pages $"($page.title) · http-nu" (article $pages $entry.index) --path $page.path
  route {method: GET, path: $page.path} {|req ctx| $html }
}

router --use [(csrf) (secure-headers)] [
  (route {method: GET, path: "/"} {|req ctx| $home })
  ...$articles
  ...(examples routes $ROOT $pages)
  (route {method: GET, path-matches: "/docs"} {|req ctx| redirect $pages.0.path })
  (route {method: GET, path: "/search"} {|req ctx|
    let query = $req.query.q? | default ""
    layout $pages "Search · http-nu" --query $query (MAIN {id: content} (H1 Search) (search results $index $query))
  })
  (route {method: GET, path: "/search/results"} {|req ctx| search results $index ($req.query.q? | default "") })
  (route {method: GET, path: "/demo"} {|req ctx| .bus attach demo })
  (route {method: POST, path: "/demo/wave"} {|req ctx| {data: (date now | format date %T)} | .bus pub demo })
  (route {method: GET, path: "/theme.css"} {|req ctx| $theme | metadata set --content-type text/css })
  (route {method: GET, path: "/style.css"} {|req ctx| .static ($ROOT | path join examples site) $req.path })
  (route {method: GET, path-matches: "/public/*file"} {|req ctx| .static ($ROOT | path join www public) $ctx.file })
  (route true {|req ctx| .abort 404 $not_found })
]
