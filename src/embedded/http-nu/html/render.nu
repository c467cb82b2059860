# How tags, attributes and children become text.
#
# A page is thousands of these calls, so nothing here calls `each` or the like: each call of one
# copies the engine. Even a `def` copies the stack, which is most of an element's cost, so the
# commonest shapes are finished without one. There is no `const`, as each call would copy that too.

export def element [tag: string, args: list]: nothing -> record<__html: string> {
  match $args {
    [{__html: $_} ..] => { {__html: $"<($tag)>(children $args)</($tag)>"} }
    [{} $text] if ($text | describe) == string and $text !~ r#'[&<>"']'# => { {__html: $"<($tag)(attributes $args.0)>($text)</($tag)>"} }
    [{} ..$rest] => { {__html: $"<($tag)(attributes $args.0)>(children $rest)</($tag)>"} }
    [$text] if ($text | describe) == string and $text !~ r#'[&<>"']'# => { {__html: $"<($tag)>($text)</($tag)>"} }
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
      # Adding to a string copies it, so a long list is better joined at once.
      [..] if ($item | describe) == "table<__html: string>" => { $item.__html | str join }
      [..] => { children $item }
      null => ""
      {} => { error make {msg: "A record can only be a tag's first argument, or {__html}", label: {text: "this record", span: (origin $item)}} }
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
    # What could end a name, and so start another attribute or leave the tag.
    if $name =~ r#'^$|[\s"'<>/=\x00-\x1f\x7f]'# {
      error make {msg: $"($name | to json) cannot be an attribute's name", label: {text: "in these attributes", span: (origin $attrs)}}
    }
    let value = $attrs | get $name
    $text += match $value {
      true => $" ($name)"
      false | null => ""
      {__html: $markup} => $' ($name)="($markup)"'
      [..] if $name == class => $' class="(escape ($value | compact | str join " "))"'
      {} if $name == style => $' style="(escape (declarations $value))"'
      [..] | {} => $' ($name)="(escape ($value | to json --raw))"'
      _ if $"($value)" !~ r#'[&<>"']'# => $' ($name)="($value)"'
      _ => $' ($name)="(escape $"($value)")"'
    }
  }
  $text
}

# A record takes the span of each call that it passes through. Its values keep the user's.
def origin [fields: record]: nothing -> record {
  ($fields | values | first | metadata).span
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
