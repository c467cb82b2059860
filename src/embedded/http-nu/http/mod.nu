# Cookies and forms.

use http-nu-engine tell

# Only what would end a value is percent-encoded, so that all else reads the same to a browser's
# scripts. A `%` is encoded only where it could be taken for such an escape.
const TO_ENCODE = '[;\x00-\x1f\x7f]|%(?=(25)*(3B|[01][0-9A-F]|7F))'
const TO_DECODE = '%(25(?=(25)*(3B|[01][0-9A-F]|7F))|3B|[01][0-9A-F]|7F)'
# Browsers ignore a cookie of such a name unless it is Secure.
const SECURE_NAME = '(?i)^__(Host|Http|Secure)-'

# Gives the request's cookies as a record.
@example "Read cookies" { {headers: {cookie: "theme=dark; id=a=b"}} | cookie parse } --result {theme: dark, id: "a=b"}
export def "cookie parse" []: record -> record {
  let header = $in.headers?.cookie? | default ""
  mut cookies = {}
  for pair in ($header | split row ";") {
    match ($pair | split row --number 2 "=" | str trim) {
      [$name $value] if $name != "" => { $cookies = $cookies | upsert $name (decoded $value) }
    }
  }
  $cookies
}

# Passes its input on, and adds a cookie to the response.
#
# By default the cookie has Path=/, HttpOnly, SameSite=Lax and, except under --dev, Secure. One that browsers take only with Secure always has it.
@example "Remember a choice for a day" { "ok" | cookie set theme dark --max-age 86400 --no-secure | metadata | get "http.response".headers.Set-Cookie } --result ["theme=dark; Path=/; HttpOnly; SameSite=Lax; Max-Age=86400"]
export def "cookie set" [
  name: string # The cookie's name.
  value: string # Any text.
  --max-age: int # Its life in seconds. By default it ends with the browser's session.
  --path: string # The paths that it is sent to.
  --domain: string # The domain that it is sent to, with its subdomains.
  --same-site: string # Lax, Strict or None.
  --no-httponly # Let the page's scripts read it.
  --no-secure # Let it travel over plain HTTP.
]: any -> any {
  add-cookie (metadata $name).span $name [
    (encoded $"($value)")
    (attribute Path ($path | default "/"))
    (if not $no_httponly { "HttpOnly" })
    (if not ($no_secure or $HTTP_NU.dev) or $name =~ $SECURE_NAME or $"($same_site)" =~ '(?i)^none$' { "Secure" })
    (attribute SameSite ($same_site | default Lax))
    (attribute Max-Age $max_age)
    (attribute Domain $domain)
  ]
}

# Passes its input on, and has the browser delete a cookie.
@example "Forget a choice" { "ok" | cookie delete theme | metadata | get "http.response".headers.Set-Cookie } --result ["theme=; Path=/; Max-Age=0"]
export def "cookie delete" [
  name: string # The cookie's name.
  --path: string # The path that it was set with.
  --domain: string # The domain that it was set with.
]: any -> any {
  add-cookie (metadata $name).span $name [
    ""
    (attribute Path ($path | default "/"))
    "Max-Age=0"
    (attribute Domain $domain)
    (if $name =~ $SECURE_NAME { "Secure" })
  ]
}

def add-cookie [call: record, name: string, parts: list]: any -> any {
  # `peek` makes a null of no input at all, which could not carry metadata.
  peek | metadata set {|meta|
    if $name !~ r#'\A[!#$%&'*+.^_`|~0-9A-Za-z-]+\z'# { refuse $name "a cookie's name" }
    if $name =~ '(?i)^__Host-' and ($parts | skip 1 | compact | str join ";") =~ '(^|;)(Domain=|Path=(?!/(;|$)))' {
      refuse $name "the name of a cookie with a --domain or a --path"
    }
    tell expect-cookie $call [$name]
    let response = $meta."http.response"? | default {}
    let headers = $response.headers? | default {}
    let cookies = [] | append $headers.Set-Cookie? | append $"($name)=($parts | compact | str join '; ')"
    $meta | reject peek | upsert "http.response" ($response | upsert headers ($headers | upsert Set-Cookie $cookies))
  }
}

def attribute [name: string, value: any]: nothing -> any {
  if $"($value)" =~ '[;\x00-\x1f\x7f]' { refuse $value $"a cookie's ($name)" }
  if $value != null { $"($name)=($value)" }
}

def refuse [text: string, role: string]: nothing -> error {
  error make {msg: $"($text | to json) cannot be ($role)", label: {text: "this text", span: (metadata $text).span}}
}

def encoded [value: string]: nothing -> string {
  if $value !~ '[;%\x00-\x1f\x7f]' { return $value }
  $value | str replace --all --regex $TO_ENCODE { url encode --all }
}

def decoded [value: string]: nothing -> string {
  if "%" not-in $value or $value !~ $TO_DECODE { return $value }
  $value | str replace --all --regex $TO_DECODE { url decode }
}

# Parses a URL-encoded or multipart body into a record.
#
# With no input, it reads the request's body. A file is `{filename, content_type, data}`. A name that comes more than once gives a list.
@example "Read a form" { "name=Ada+L" | from form {headers: {content-type: "application/x-www-form-urlencoded"}} } --result {name: "Ada L"}
export def "from form" [
  req: record # The request, for its content type.
]: any -> record {
  .form ($req.headers?.content-type? | default "application/x-www-form-urlencoded")
}
