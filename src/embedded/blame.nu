# Raises an error again at the user's call, not at ours.
export def main [call: record, error: record]: nothing -> error {
  let labels = [$error.details ...$error.details.inner] | get labels | flatten
  let text = if ($labels | is-empty) { "in this call" } else { $labels | last | get text }
  error make {msg: $error.msg, label: {text: $text, span: $call}}
}
