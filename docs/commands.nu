# Writes commands.md from the commands' own definitions: `npm run docs`.

def usage [row: record]: nothing -> string {
  let name = $row.parameter_name
  let short = if $row.short_flag != null { $"-($row.short_flag), " }
  match $row.parameter_type {
    positional => { if $row.is_optional { $"[($name)]" } else { $"<($name)>" } }
    rest => $"...($name)"
    _ => $"($short)--($name)"
  }
}

def section [command: record]: nothing -> string {
  let rows = $command.signatures | values | first | where parameter_type not-in [input output] and parameter_name != help
  let table = $rows | each {|row| $"| `(usage $row)` | ($row.syntax_shape | default switch | str replace '<' '\<') | ($row.description) |" }
  let examples = $command.examples | each {|example|
    let result = if $example.result? != null { $"\n# => ($example.result | to nuon | str replace --all "\n" '\n')" }
    $"# ($example.description)\n($example.example)($result)"
  }
  [
    $"## `($command.name)`"
    ($"($command.description) ($command.extra_description)" | str trim)
    (if ($table | is-not-empty) { ["| Argument | Type | Meaning |" "| --- | --- | --- |" ...$table] | str join "\n" })
    $"```nu\n($examples | str join "\n\n")\n```"
  ] | compact | str join "\n\n"
}

scope commands
| where category == http-nu and name !~ '^__'
| sort-by name
| each {|command| section $command }
| prepend ["# Commands" "Scripts have these beside Nushell's own. `help` shows the same text. Paths are relative to the caller's working directory."]
| str join "\n\n"
