# Nushell's own `hash` and `decode` gather all of a stream first. These leave a request's body that
# may be large to the server, which takes it a piece at a time.

use ../engine/errors.nu blame
use ../engine/server.nu ask

export def "hash sha256" [...rest: cell-path, --binary (-b)]: [
  string -> oneof<string, binary>
  binary -> oneof<string, binary>
  list<string> -> list<oneof<string, binary>>
  list<binary> -> list<oneof<string, binary>>
  table -> table
  record -> record
] {
  peek | metadata access {|meta|
    if (is-large-body $meta) {
      ask hash-body (metadata $binary).span [$binary]
    } else {
      metadata set { reject peek } | %hash sha256 --binary=$binary ...$rest
    }
  }
}

export def decode [encoding?: string]: binary -> string {
  peek | metadata access {|meta|
    if $encoding == null {
      %decode
    } else if (is-large-body $meta) {
      ask decode-body (metadata $encoding).span [$encoding]
    } else {
      try { %decode $encoding } catch {|error| blame (metadata $encoding).span $error }
    }
  }
}

def is-large-body [meta: record]: any -> bool {
  $meta.large_body? == true and $meta.peek.type == "byte stream"
}
