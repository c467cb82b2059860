# How a command that is written in Nushell reaches its other half, an internal command of the
# server. `call` is the span of the user's call, where errors and warnings will point.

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

# Asks, unless the server has accepted a call like this one: then it tells. Calls are alike if their
# arguments have the same types, and the same values in `decisive`. No other value may be able to
# fail, except those in `headers`, which are checked here.
export def tell-if-known [name: string, call: record, args: list, decisive: list, headers: any, input?: any]: any -> nothing {
  let mark = $"($ENGINE.accepted)/([$name $env.PWD ($args | describe) $decisive] | to msgpack --serialize | hash md5)"
  if ($mark | path exists) and ($headers == null or ($headers | values | flatten | str join) !~ '[\x00-\x1f\x7f]') {
    tell $name $call $args $input
  } else {
    $input | __http-nu call $name [$env.HTTP_NU_TASK? $env.PWD $call] $args $mark
  }
}
