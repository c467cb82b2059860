# Nushell's own `hash` and `decode` gather all of a stream first. These leave a request's body that
# may be large to the server, which takes it a piece at a time.

use http-nu-engine [ask blame]

export def "hash sha256" [...rest: cell-path, --binary (-b)]: [
  string -> oneof<string, binary>
  binary -> oneof<string, binary>
  list<string> -> list<oneof<string, binary>>
  list<binary> -> list<oneof<string, binary>>
  table -> table
  record -> record
] {
  hash-with $rest $binary (metadata $binary).span
}

def hash-with [paths: list, binary: bool, call: record]: any -> any {
  peek | metadata access {|meta|
    if (is-large-body $meta) {
      ask hash-body $call [$binary]
    } else {
      metadata set { reject peek } | %hash sha256 --binary=$binary ...$paths
    }
  }
}

export def decode [encoding?: string]: binary -> string {
  if $encoding == null { %decode } else { decode-with $encoding (metadata $encoding).span }
}

def decode-with [encoding: string, call: record]: any -> string {
  peek | metadata access {|meta|
    if (is-large-body $meta) {
      ask decode-body $call [$encoding]
    } else {
      try { %decode $encoding } catch {|error| blame $call $error }
    }
  }
}

def is-large-body [meta: record]: any -> bool {
  $meta.large_body? == true and $meta.peek.type == "byte stream"
}
