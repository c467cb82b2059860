use http-nu-engine ask

# What `describe` says of an event whose fields need no conversion.
const PLAIN_EVENT = '\Arecord<((event|id): (string|nothing)(, )?|retry: (int|nothing)(, )?|data: (string|list<string>|nothing)(, )?)*>\z'

# Converts records to server-sent events.
#
# Writes the fields `comment`, `event`, `id`, `retry` and `data`, and sets the content type. A string as `data`, or a list that holds one, is written line by line. Other data is JSON.
@category http-nu
@example "Write one event" { {event: greet, data: "Hello"} | to sse } --result "event: greet\ndata: Hello\n\n"
@example "Stream events as they are made" { 1..2 | each {|n| {data: {n: $n}} } | to sse | str join } --result "data: {\"n\":1}\n\ndata: {\"n\":2}\n\n"
export def "to sse" []: any -> any {
  peek | metadata access {|meta|
    if $meta.peek.stream { ask to-sse $meta.span } else { encode $meta.span }
    | metadata set { $meta | reject --optional span peek source | upsert content_type text/event-stream }
  }
}

# Encodes plain events here, and leaves all others to the server.
def encode [call: record]: any -> string {
  let events = $in
  mut text = ""
  for event in ([] | append $events) {
    if ($event | describe) !~ $PLAIN_EVENT { return ($events | ask to-sse $call) }
    let data = [] | append $event.data? | str join "\n"
    if $"($event.event?)($event.id?)" =~ '[\r\n]' or "\r" in $data { return ($events | ask to-sse $call) }
    if $event.event? != null { $text += $"event: ($event.event)\n" }
    if $event.id? != null { $text += $"id: ($event.id)\n" }
    if $event.retry? != null { $text += $"retry: ($event.retry)\n" }
    if $event.data? != null { $text += $"data: ($data | str replace --all "\n" "\ndata: ")\n" }
    $text += "\n"
  }
  $text
}
