# A small gateway: virtual hosts, a static site, a balanced proxy, a redirect and a middleware.
#
#   BACKENDS="http://127.0.0.1:8081 http://127.0.0.1:8082" http-nu :3001 examples/gateway.nu

use http-nu/html *
use http-nu/middleware *
use http-nu/router *
use page.nu

const SITE = path self site
let backends = $env.BACKENDS? | default "http://127.0.0.1:8081 http://127.0.0.1:8082" | split row " "

def home [req: record] {
  page $req "A gateway" (UL {class: cards}
    (LI (CODE "/api/…") " and the host " (CODE "api.*") " go to the " (CODE BACKENDS) " in turn.")
    (LI "The host " (CODE "www.*") " is redirected to the bare name.")
    (LI "Other paths are " (A {href: static.html} "static files") ".")
    (LI "A middleware adds security headers to every response."))
}

router --use [(secure-headers {x-frame-options: DENY})] [
  (route {host: "api.*"} {|req ctx| .reverse-proxy $backends })
  (route {host: "www.*"} {|req ctx| redirect $"//($req.headers.host | str substring 4..)($req.uri)" --status 308 })
  (route {path-matches: "/api/*"} {|req ctx| .reverse-proxy $backends {strip_prefix: ($req | href "/api")} })
  (route {method: GET, path: "/"} {|req ctx| home $req })
  (route true {|req ctx| .static $SITE $req.path --max-age 5min })
]
