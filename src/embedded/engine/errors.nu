# Raises an error again at the user's call, not at ours.
export def blame [call: record, error: record]: nothing -> error {
  let details = $error.details
  let text = (innermost $details).labels.0?.text? | default "in this call"
  error make ({msg: $error.msg, code: $details.code, help: $details.help, label: {text: $text, span: $call}} | compact)
}

# The codes of an error and of those inside it, from the outside in. One that has none has "".
export def codes-in [details: record]: nothing -> list<string> {
  mut codes = [($details.code? | default "")]
  for inner in $details.inner { $codes ++= codes-in $inner }
  $codes
}

def innermost [details: record]: nothing -> record {
  if $details.inner == [] { $details } else { innermost $details.inner.0 }
}
