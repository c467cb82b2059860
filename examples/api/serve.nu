# A JSON API for books, kept in the store. Anyone may read, and a change needs the token.
#
#   API_TOKEN=s3cret http-nu :3001 examples/api/serve.nu --store .store
#   curl localhost:3001/books --oauth2-bearer s3cret --json '{"title": "Dune", "year": 1965}'

use http-nu/middleware *
use http-nu/router *

const BOOK = {
  type: object
  required: [title]
  properties: {title: {type: string, minLength: 1, maxLength: 200}, year: {type: integer}}
  additionalProperties: false
}

# Each book has a topic, which keeps only its latest version.
def save-book [id: string]: any -> record {
  let book = $in | .validate $BOOK | upsert id $id
  .append $"book.($id)" --meta $book --ttl last:1
  $book
}

def frame-of [id: string]: any -> record {
  if $id =~ '^[0-9a-z]{25}$' { .last $"book.($id)" } | default { .abort 404 {error: "There is no such book."} }
}

let token = bearer-auth ($env.API_TOKEN? | default (random chars --length 32))
let token_to_change = {|req next|
  if $req.method in [GET HEAD OPTIONS] { do $next $req } else { do $token $req $next }
}

router --use [(cors --expose [location]) (rate-limit 600 1min) $token_to_change] [
  (route {method: GET, path: "/"} {|req ctx| redirect ($req | href "/books") })
  (route {method: GET, path: "/books"} {|req ctx| .cat --topic "book.*" | get meta | sort-by id })
  (route {method: POST, path: "/books"} {|req ctx|
    let book = .body | save-book (.id)
    .response {status: 201, headers: {location: ($req | href $"/books/($book.id)")}}
    $book
  })
  (route {method: GET, path-matches: "/books/:id"} {|req ctx| (frame-of $ctx.id).meta })
  (route {method: PUT, path-matches: "/books/:id"} {|req ctx| .body | save-book (frame-of $ctx.id).meta.id })
  (route {method: DELETE, path-matches: "/books/:id"} {|req ctx| .remove (frame-of $ctx.id).id })
]
