use http-nu/router *

router (1..100 | each {|n| route {method: GET, path-matches: $"/kind($n)/:id"} {|req ctx| $ctx.id } })
