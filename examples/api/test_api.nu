# http-nu test examples/api

use std/assert
use std/testing *

$env.API_TOKEN = "s3cret"
let api = source serve.nu

const TOKEN = {authorization: "Bearer s3cret"}

def add-book [book: record]: nothing -> record {
  $book | .request $api POST /books --headers $TOKEN
}

@test
def "a new book can be read back" [] {
  let created = add-book {title: Dune, year: 1965}
  assert equal $created.status 201
  assert equal (.request $api GET $created.headers.location).body $created.body
  assert ($created.body in (.request $api GET /books).body)
}

@test
def "a book can be replaced and deleted" [] {
  let url = (add-book {title: Emna}).headers.location
  {title: Emma} | .request $api PUT $url --headers $TOKEN
  assert equal (.request $api GET $url).body.title Emma
  assert equal (.request $api DELETE $url --headers $TOKEN).status 204
  assert equal (.request $api GET $url).status 404
}

@test
def "a change needs the token" [] {
  assert equal ({title: Dune} | .request $api POST /books).status 401
  assert equal ({title: Dune} | .request $api POST /books --headers {authorization: "Bearer guess"}).status 401
}

@test
def "a bad book is refused" [] {
  assert equal (add-book {year: soon}).status 422
  let headers = {...$TOKEN, content-type: application/json}
  assert equal ("{" | .request $api POST /books --headers $headers).status 400
}

@test
def "a page on another origin may call it" [] {
  let headers = {origin: "https://app.example", access-control-request-method: PUT}
  let preflight = .request $api OPTIONS /books/1 --headers $headers
  assert equal $preflight.headers.access-control-allow-origin "*"
}
