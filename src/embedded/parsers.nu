# Nushell's parsers recurse, and one that runs out of stack aborts the whole process. These stand
# in for those that a client could feed such text, and refuse it with an ordinary error.

use blame.nu

# Text that cannot nest deeper than this is harmless on the engine's large stacks.
const SAFE_DEPTH = 2000
const YAML_TRIAL = "from yaml --multiple list --ignore-tags --key-resolution verbatim"

# Convert JSON text into structured data.
export def "from json" [
  --objects (-o) # Treat each line as a separate value.
  --strict (-s) # Follow the json specification exactly.
]: string -> any {
  if $objects and $strict {
    %from json --objects --strict
  } else if $objects {
    lines | where $it =~ '\S' | each --keep-empty { parse-json false (metadata $strict).span }
  } else {
    parse-json $strict (metadata $strict).span
  }
}

def parse-json [strict: bool, call: record]: any -> any {
  let text = $in
  try {
    # The strict parser has a depth limit of its own, so what it accepts is safe.
    if not $strict and (may-be-deep $text '[^\[{]+') and not (is-strict-json $text) {
      rehearse $text "from json"
    }
    $text | %from json --strict=$strict
  } catch {|error| blame $call $error }
}

def is-strict-json [text: string]: nothing -> bool {
  try { $text | %from json --strict; true } catch { false }
}

# Parse text as .yaml/.yml and create table.
export def "from yaml" [
  --spec: string = "1.2" # YAML spec version ('1.1' or '1.2').
  --multiple: string = auto # Handle multiple documents ('auto', 'list', 'single').
  --ignore-tags # Ignore any tags.
  --key-resolution: string = strict # Handle plain scalar keys ('strict', 'verbatim').
]: string -> any {
  guarded $YAML_TRIAL '[^\[{?:-]+' (metadata $ignore_tags).span {
    %from yaml --spec $spec --multiple $multiple --ignore-tags=$ignore_tags --key-resolution $key_resolution
  }
}

# The same as `from yaml`. It is no alias, since `open` cannot call one.
export def "from yml" [
  --spec: string = "1.2"
  --multiple: string = auto
  --ignore-tags
  --key-resolution: string = strict
]: string -> any {
  from yaml --spec $spec --multiple $multiple --ignore-tags=$ignore_tags --key-resolution $key_resolution
}

# Convert from nuon to structured data.
export def "from nuon" [...unused: nothing]: string -> any {
  guarded "from nuon" '[^\[{(\s]+' (metadata $unused).span { %from nuon }
}

# Parse text as .xml and create record.
export def "from xml" [
  --keep-comments # Add comment nodes to result.
  --allow-dtd # Allow parsing documents with DTDs (may result in exponential entity expansion).
  --keep-pi # Add processing instruction nodes to result.
]: string -> record {
  guarded $"from xml --allow-dtd=($allow_dtd)" '[^<]+' (metadata $keep_pi).span {
    %from xml --keep-comments=$keep_comments --allow-dtd=$allow_dtd --keep-pi=$keep_pi
  }
}

# Convert KDL text into structured data.
export def "from kdl" [
  --spec: int = 2 # KDL language version (1 or 2).
  --format: string = nodes # Data model: 'nodes' for KDL AST rows, or 'jik' for JSON-in-KDL values.
  --ignore-types # Ignore type annotations (return base KDL types only).
]: string -> any {
  guarded $"from kdl --spec ($spec | into int)" '[^{/]+' (metadata $ignore_types).span {
    %from kdl --spec $spec --format $format --ignore-types=$ignore_types
  }
}

def guarded [trial: string, flat: string, call: record, parse: closure]: any -> any {
  let text = $in
  try {
    if (may-be-deep $text $flat) { rehearse $text $trial }
    $text | do $parse
  } catch {|error| blame $call $error }
}

# `flat` matches all that cannot open a level.
def may-be-deep [text: string, flat: string]: nothing -> bool {
  ($text | str length) > $SAFE_DEPTH and ($text | str replace --all --regex $flat "" | str length) > $SAFE_DEPTH
}

# Only the parser itself knows what nests, so try it in a process that may die, on a small stack.
def rehearse [text: string, command: string]: nothing -> nothing {
  let code = $"let text = $in; job spawn { try { $text | ($command) }; 0 | job send 0 }; job recv"
  let trial = with-env {RUST_MIN_STACK: "2000000"} {
    $text | ^/bin/sh -c 'ulimit -c 0; "$0" -n --no-std-lib --stdin -c "$1"; exit' $nu.current-exe $code | complete
  }
  if $trial.exit_code != 0 { error make --unspanned {msg: "The text is nested too deeply to parse"} }
}
