use http-nu-engine [ask is-plain tell PLAIN_HEADERS]

# A status and headers that cannot be invalid.
const PLAIN_HEAD = '\A\{("status":[2-5]\d\d,?|"headers":' + $PLAIN_HEADERS + ',?)*\}\z'

# Sets the response's status and headers.
#
# A list sends a header once for each item. Where the output has `http.response` metadata too, that wins.
@category http-nu
@example "Answer with a status and two cookies" { .response {status: 201, headers: {set-cookie: ["a=1" "b=2"]}}; "Created" } --result Created
export def .response [
  head: record # A record with `status`, `headers` or both.
]: any -> nothing {
  if (is-plain $head $PLAIN_HEAD) {
    tell response (metadata $head).span [$head]
  } else {
    null | ask response (metadata $head).span [$head]
  }
}
