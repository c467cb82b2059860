# How tags, attributes and children become text.
#
# A page is thousands of these calls, so nothing here calls `each` or the like: each call of one
# copies the engine.

# What could end a name, and so start another attribute or leave the tag.
const BAD_NAME = r#'^$|[\s"'<>/=\x00-\x1f\x7f]'#

export def element [tag: string, args: list]: nothing -> record<__html: string> {
  match $args {
    [{__html: $_} ..] => { {__html: $"<($tag)>(children $args)</($tag)>"} }
    [{} ..$rest] => { {__html: $"<($tag)(attributes $args.0)>(children $rest)</($tag)>"} }
    _ => { {__html: $"<($tag)>(children $args)</($tag)>"} }
  }
}

export def void-element [tag: string, attrs: any]: nothing -> record<__html: string> {
  {__html: $"<($tag)(if $attrs != null { attributes $attrs })>"}
}

export def children [items: list]: nothing -> string {
  mut html = ""
  for item in $items {
    $html += match $item {
      {__html: $markup} => $markup
      [..] => { children $item }
      null => ""
      {} => { error make {msg: "A record can only be a tag's first argument, or {__html}", label: {text: "this record", span: (metadata $item).span}} }
      _ => {
        match ($item | describe) {
          "string" => { escape $item }
          "int" => $"($item)"
          "closure" => { children [(do $item)] }
          _ => { escape $"($item)" }
        }
      }
    }
  }
  $html
}

export def attributes [attrs: record]: nothing -> string {
  mut text = ""
  for name in ($attrs | columns) {
    if $name =~ $BAD_NAME {
      error make {msg: $"($name | to json) cannot be an attribute's name", label: {text: "in these attributes", span: (metadata $attrs).span}}
    }
    let value = $attrs | get $name
    $text += match $value {
      true => $" ($name)"
      false | null => ""
      {__html: $markup} => $' ($name)="($markup)"'
      [..] if $name == class => $' class="(escape ($value | compact | str join " "))"'
      {} if $name == style => $' style="(escape (declarations $value))"'
      [..] | {} => $' ($name)="(escape ($value | to json --raw))"'
      _ => $' ($name)="(escape $"($value)")"'
    }
  }
  $text
}

def declarations [style: record]: nothing -> string {
  mut parts = []
  for property in ($style | columns) {
    let value = $style | get $property
    if $value != null { $parts ++= [$"($property): ([] | append $value | str join ', ');"] }
  }
  $parts | str join " "
}

def escape [text: string]: nothing -> string {
  if $text !~ r#'[&<>"']'# { $text } else {
    $text
    | str replace --all "&" "&amp;"
    | str replace --all "<" "&lt;"
    | str replace --all ">" "&gt;"
    | str replace --all '"' "&quot;"
    | str replace --all "'" "&#x27;"
  }
}
