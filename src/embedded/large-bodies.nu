# Nushell's own `hash` and `decode` gather all of a stream first. These stand in for them, and
# leave a request's body that may be large to the server, which takes it a piece at a time.

def is-large-body [meta: record]: any -> bool {
  $meta.large_body? == true and $meta.peek.type == "byte stream"
}

# Hash a value using the sha256 hash algorithm.
export def "hash sha256" [
  ...rest: cell-path # Optionally hash data by cell path.
  --binary (-b) # Output binary instead of hexadecimal representation.
]: any -> any {
  peek | metadata access {|meta|
    if (is-large-body $meta) { __http-nu-hash --binary=$binary } else { %hash sha256 --binary=$binary ...$rest }
  } | metadata set { {} }
}

# Decode bytes into a string.
export def decode [
  encoding?: string # The text encoding to use.
]: any -> string {
  peek | metadata access {|meta|
    if $encoding == null { %decode } else if (is-large-body $meta) { __http-nu-decode $encoding } else { %decode $encoding }
  }
}
