use http-nu-engine [ask branch]

# Converts records to server-sent events.
#
# Writes the fields `comment`, `event`, `id`, `retry` and `data`, and sets the content type. A string as `data`, or a list that holds one, is written line by line. Other data is JSON.
@category http-nu
@example "Write one event" { {event: greet, data: "Hello"} | to sse } --result "event: greet\ndata: Hello\n\n"
@example "Stream events as they are made" { 1..2 | each {|n| {data: {n: $n}} } | to sse | str join } --result "data: {\"n\":1}\n\ndata: {\"n\":2}\n\n"
export def "to sse" []: any -> any {
  branch {|meta| not $meta.peek.stream } {
    match (encode $in) {
      null => { encode-on-server }
      # Unlike a new string, the last item of a list keeps the input's metadata.
      $text => { append [$text] | last }
    }
  } { encode-on-server }
  | metadata set --content-type text/event-stream
}

def encode-on-server []: any -> any {
  metadata access {|meta| ask to-sse $meta.span }
}

# Gives null unless all fields are plain. Each command costs as much as ten operators, so a string
# is told by being equal to its own text. A glob is too, but then `in` fails on it.
def encode [events: any]: any -> any {
  mut text = ""
  try {
    for event in (match $events { [..] => $events, _ => [$events] }) {
      match $event { {comment: $_} => { return }, {} => {}, _ => { return } }
      let name = $event.event?
      if $name != null {
        if $"($name)" != $name or "\n" in $name { return }
        $text += $"event: ($name)\n"
      }
      let id = $event.id?
      if $id != null {
        if $"($id)" != $id or "\n" in $id { return }
        $text += $"id: ($id)\n"
      }
      if $event.retry? != null {
        if ($event.retry | describe) != int { return }
        $text += $"retry: ($event.retry)\n"
      }
      let data = $event.data?
      for line in (match $data { [_ ..] => $data, null => [], {} => [($data | to json --raw)], _ => [$data] }) {
        if $"($line)" != $line { return }
        $text += $"data: (if "\n" in $line { $line | str replace --all "\n" "\ndata: " } else { $line })\n"
      }
      $text += "\n"
    }
    if "\r" not-in $text { $text }
  }
}
