use http-nu-engine tell-if-known

# Sets the response's status and headers.
#
# A list sends a header once for each item. Where the output has `http.response` metadata too, that wins.
@category http-nu
@example "Answer with a status and two cookies" { .response {status: 201, headers: {set-cookie: ["a=1" "b=2"]}}; "Created" } --result Created
export def .response [
  head: record # A record with `status`, `headers` or both.
]: any -> nothing {
  tell-if-known response (metadata $head).span [$head] [$head.status?] $head.headers?
}
