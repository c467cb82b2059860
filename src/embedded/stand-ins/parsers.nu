# Nushell's parsers recurse, and one that runs out of stack aborts the whole process. These stand
# in for those that a client could feed such text, and refuse it with an ordinary error.
#
# A switch's span is that of the user's call, which is where errors must point. The input is
# collected outside each `try`, since an error in it is not the parser's.

use http-nu-engine blame

# Text that cannot nest deeper than this is harmless on the engine's large stacks.
const SAFE_DEPTH = 2000

export def "from json" [--objects (-o), --strict (-s)]: string -> any {
  if not $objects {
    parse-json $strict (metadata $strict).span
  } else if $strict {
    %from json --objects --strict
  } else {
    parse-json-lines (metadata $strict).span
  }
}

def parse-json-lines [call: record]: any -> any {
  lines | where $it =~ '\S' | each --keep-empty { parse-json false $call }
}

def parse-json [strict: bool, call: record]: any -> any {
  collect | try {
    # The strict parser has a depth limit of its own, so what it accepts is safe.
    if $strict or not (may-be-deep $in '[^\[{]+') or (is-strict-json $in) {
      %from json --strict=$strict
    } else {
      refuse-deep '[^\[{]+' "from json" | %from json
    }
  } catch {|error| blame $call $error }
}

def is-strict-json [text: string]: nothing -> bool {
  try { $text | %from json --strict; true } catch { false }
}

export def "from yaml" [--spec: string, --multiple: string, --ignore-tags, --key-resolution: string]: string -> any {
  parse-yaml $spec $multiple $ignore_tags $key_resolution (metadata $ignore_tags).span
}

export def "from yml" [--spec: string, --multiple: string, --ignore-tags, --key-resolution: string]: string -> any {
  parse-yaml $spec $multiple $ignore_tags $key_resolution (metadata $ignore_tags).span
}

def parse-yaml [spec: any, multiple: any, ignore_tags: bool, key_resolution: any, call: record]: any -> any {
  collect | try {
    refuse-deep '[^\[{?:-]+' "from yaml --multiple list --ignore-tags --key-resolution verbatim"
    | (%from yaml --spec ($spec | default "1.2") --multiple ($multiple | default auto)
      --ignore-tags=$ignore_tags --key-resolution ($key_resolution | default strict))
  } catch {|error|
    # Only the error itself holds the cause, so it goes along inside.
    $error | error make ({msg: $error.msg, code: $error.details.code, label: {text: "in this call", span: $call}} | compact)
  }
}

# It has no switch, so `unused` gives the call's span. No argument fits it.
export def "from nuon" [...unused: nothing]: string -> any {
  collect | try { refuse-deep '[^\[{(\s]+' "from nuon" | %from nuon } catch {|error| blame (metadata $unused).span $error }
}

export def "from xml" [--keep-comments, --allow-dtd, --keep-pi]: string -> record {
  collect | try {
    refuse-deep '[^<]+' $"from xml --allow-dtd=($allow_dtd)"
    | %from xml --keep-comments=$keep_comments --allow-dtd=$allow_dtd --keep-pi=$keep_pi
  } catch {|error| blame (metadata $keep_pi).span $error }
}

export def "from kdl" [--spec: int, --format: string, --ignore-types]: string -> any {
  collect | try {
    refuse-deep '[^{/]+' $"from kdl --spec ($spec | default 2 | into int)"
    | %from kdl --spec ($spec | default 2) --format ($format | default nodes) --ignore-types=$ignore_types
  } catch {|error| blame (metadata $ignore_types).span $error }
}

# Passes text on with its metadata, unless the command `trial` would overflow on it.
def refuse-deep [flat: string, trial: string]: any -> any {
  if (may-be-deep $in $flat) and not (survives $in $trial) {
    error make --unspanned {msg: "The text is nested too deeply to parse"}
  } else {
    collect
  }
}

# `flat` matches all that cannot open a level. What is no text is left for the parser to refuse.
def may-be-deep [text: any, flat: string]: any -> bool {
  (
    ($text | describe) == string
    and ($text | str length) > $SAFE_DEPTH
    and ($text | str replace --all --regex $flat "" | str length) > $SAFE_DEPTH
  )
}

# Only the parser itself knows what nests, so try it in a process that may die, on a small stack.
def survives [text: string, trial: string]: any -> bool {
  let code = $"let text = $in; job spawn { try { $text | ($trial) }; 0 | job send 0 }; job recv"
  let outcome = with-env {RUST_MIN_STACK: "2000000"} {
    $text | ^/bin/sh -c 'ulimit -c 0; "$0" -n --no-std-lib --stdin -c "$1"; exit' $nu.current-exe $code | complete
  }
  $outcome.exit_code == 0
}
