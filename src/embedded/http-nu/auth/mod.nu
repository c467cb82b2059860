# Users and logins, kept in the store.
#
#   auth.user.<sha256 of the name>      the password's hash as its payload; the oldest frame counts
#   auth.login.<sha256 of the token>    the name as its meta, for as long as the login lasts
#   auth.removed.<sha256 of the name>   logins that are older than this are void

use http-nu-engine tell
use ../http ["cookie delete" "cookie parse" "cookie set"]
use ../router redirect

const COOKIE = "session"
# The hash of no password, at the usual cost, to check in place of an unknown user's.
const DECOY = '$argon2id$v=19$m=19456,t=2,p=1$AAAAAAAAAAAAAAAAAAAAAA$AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA'

def topic [kind: string, key: string]: nothing -> string {
  $"auth.($kind).($key | %hash sha256)"
}

def account [name: string]: nothing -> any {
  .cat --topic (topic user $name) --limit 1 | get --optional 0
}

# Creates a user, or fails if the name is taken.
@example "Sign up" { user create ada "correct horse"; user verify ada "correct horse" } --result true
export def "user create" [
  name: string # Any text but the empty one.
  password: string # Only its hash is stored.
]: any -> nothing {
  let label = {text: "this name", span: (metadata $name).span}
  if $name == "" { error make {msg: "A user's name cannot be empty", label: $label} }
  if (account $name) != null or not (claim $name $password) {
    error make {msg: $"The name ($name | to json) is taken", label: $label}
  }
}

# Ids rise in the order of commits, so all who claim a name at once see the same winner.
def claim [name: string, password: string]: nothing -> bool {
  let frame = $password | .password hash | .append (topic user $name) --meta {name: $name}
  let has_won = (account $name).id? == $frame.id
  if not $has_won { .remove $frame.id }
  $has_won
}

# Tells whether a user exists and has this password. It takes as long for an unknown name.
@example "Check a guess" { user verify nobody guess } --result false
export def "user verify" [
  name: string # The user.
  password: string # What was typed.
]: any -> bool {
  let account = account $name
  let is_right = $password | .password verify (if $account == null { $DECOY } else { .cas $account.hash })
  $is_right and $account != null
}

# Removes a user, and ends all of that user's logins.
@example "Close an account" { user create bob pw; user remove bob; user verify bob pw } --result false
export def "user remove" [
  name: string # The user.
]: any -> nothing {
  for frame in (.cat --topic (topic user $name) | reverse) { .remove $frame.id }
  .append (topic removed $name) --ttl last:1 | ignore
}

# Passes its input on, and logs the client in with a cookie. Check the password first.
@example "Answer a good password" { "Welcome" | login ada --ttl 1day } --result Welcome
export def login [
  name: string # The user.
  --ttl: duration = 7day # How long the login lasts.
]: any -> any {
  cookie set (expect-cookie (metadata $name).span) (new-token $name $ttl) --max-age ($ttl / 1sec | math ceil)
}

# Gives the cookie's name. If the cookie is lost, the warning will point at the user's call.
def expect-cookie [call: record]: nothing -> string {
  tell expect-cookie $call [$COOKIE]
  $COOKIE
}

def new-token [name: string, ttl: duration]: nothing -> string {
  let token = random binary 32 | encode hex --lower
  .append (topic login $token) --meta {name: $name} --ttl $"time:($ttl // 1ms)"
  $token
}

def login-of [req: record]: any -> any {
  let token = $req | cookie parse | get --optional $COOKIE
  if $token != null { .last (topic login $token) }
}

# Gives the name of the user who is logged in, or null.
@example "Nobody is logged in" { {headers: {}} | current-user } --result null
export def current-user []: record -> any {
  let login = login-of $in
  if $login == null { return null }
  let removal = .last (topic removed $login.meta.name)
  if $removal == null or $removal.id < $login.id { $login.meta.name }
}

# Passes its input on, ends the client's login, and clears its cookie.
@example "Log out" { {|req| redirect "/" | logout $req } }
export def logout [
  req: record # The request.
]: any -> any {
  cookie delete (revoke $req; expect-cookie (metadata $req).span)
}

def revoke [req: record]: nothing -> nothing {
  let login = login-of $req
  if $login != null { .remove $login.id }
}

# Gives a middleware that sets `$req.user`, or answers 401 if nobody is logged in.
@example "Guard a handler" { do (require-login) {headers: {}} {|req| $req.user } } --result Unauthorized
export def require-login [
  --redirect: string # Send the client there, in place of the 401.
]: any -> closure {
  # With no statement before it, the handler gets the body as a stream.
  {|req next| do (gate $req $next $redirect) }
}

def gate [req: record, next: closure, url: any]: nothing -> closure {
  let user = $req | current-user
  if $user != null { return {|| do $next ($req | upsert user $user) } }
  if $url != null { return {|| redirect $url } }
  {|| "Unauthorized" | metadata set { merge {"http.response": {status: 401}} } }
}
