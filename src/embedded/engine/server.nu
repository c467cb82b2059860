# How a command that is written in Nushell reaches its other half, an internal command of the
# server. `call` is the span of the user's call, where errors and warnings will point.

# Pieces of patterns for `is-plain`: any string, and headers that cannot be invalid.
export const PLAIN_TEXT = '"([^"\\]|\\.)*"'
const HEADER_VALUE = '"([ !#-\[\]-~]|\\["\\])*"'
export const PLAIN_HEADERS = '\{("[A-Za-z0-9-]+":(' + $HEADER_VALUE + '|\[(' + $HEADER_VALUE + ',?)*\]),?)*\}'

# Runs an internal command on the pipeline's input, and gives its output.
export def ask [name: string, call: record, args: list = []]: any -> any {
  __http-nu call $name [$env.HTTP_NU_TASK? $env.PWD $call] $args
}

# Has an internal command run, without waiting for it. Use it only for calls that cannot fail.
export def tell [name: string, call: record, args: list, input?: any]: any -> nothing {
  let note = [$name [$env.HTTP_NU_TASK? $env.PWD $call] $args $input] | to msgpack
  if ($note | bytes length) <= $ENGINE.note_bytes { $note o>> $ENGINE.notes } else { $input | ask $name $call $args }
  # Unlike no output at all, this can take metadata.
  null
}

# Whether a record holds only what a note carries unchanged, and its JSON matches a pattern.
export def is-plain [value: record, pattern: string]: any -> bool {
  (
    ($value | describe) !~ '[ <](any|binary|cell-path|closure|datetime|duration|error|filesize|glob|oneof|range)[,<>]'
    and ($value | to json --raw) =~ $pattern
  )
}
