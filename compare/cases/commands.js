import { lines, values } from '../table.js';

const events = values(
  'to sse',
  { prelude: 'def sse [] { to sse | collect | [$in] | flatten | str join }' },
  lines`
    {data: a} | sse
    {id: 1, event: e, retry: 5, data: a} | sse
    {id: null, event: null, data: a} | sse
    {data: "a\nb\r\nc"} | sse
    {data: "a\n"} | sse # differs: keeps an empty last line
    {data: ""} | sse # differs: keeps an empty last line
    {data: null, event: e} | sse
    {data: {a: [1]}} | sse
    {data: [a b]} | sse
    {data: [1 2]} | sse # differs: one JSON line
    {data: [{a: 1} {a: 2}]} | sse # differs: one JSON line
    {data: []} | sse # differs: one JSON line
    {data: 1.5} | sse
    {data: true} | sse
    {data: {__html: a}} | sse
    {comment: c} | sse
    {event: "a\nb", data: c} | sse # differs: becomes a space
    {other: 1} | sse
    [{data: a} {data: b}] | sse
    [a b] | each { {data: $in} } | sse
    [] | sse
    "a" | sse
    {data: a} | to sse | metadata | get content_type
  `,
);

const bus = values(
  'bus',
  {
    prelude: `def heard [pattern: any, topics: list, value: any = 1] {
      let job = job spawn { for _ in 1..100 { sleep 20ms; for topic in $topics { $value | .bus pub $topic } } }
      let event = if $pattern == null { .bus sub | first } else { .bus sub $pattern | first }
      job kill $job
      $event
    }`,
  },
  lines`
    1 | .bus pub nobody
    heard null [a]
    heard b [x b] {k: [1sec 2kb 0x[01] null 1.0]}
    heard c.* [c cc c.d.e]
    heard *.f [f e.f]
    heard g*h [g gh]
  `,
);

const others = values(
  'commands',
  { prelude: 'def double [] { $in * 2 }; let mine = 1' },
  lines`
    .run "1 + 1"
    [1 2] | .run "math sum"
    2 | .run '$in * 2'
    2 | .run double
    .run '$mine'
    .run "def a [] { 1 }; a"
    .run "let = 1"
    .run "1 / 0"
    .run ""
    .run "use http-nu/html *; B a"
    .run "1..3 | each { $in }"
    do (.run "{|| 1 }")
    .run '$env.A = 1'; $env.A?
    $HTTP_NU | reject --optional worker
    'a' | hash sha512 # differs: Nushell is 0.115.1
    use std/assert; assert equal 1 1
    stor create -t a -c {n: int}; stor insert -t a -d {n: 1}; stor open | query db "select n from a"
    job spawn { 1 | job send 0 }; job recv --timeout 9sec
    '{a: 1, /* b */}' | from json
    ^echo a | complete
    version | get version # differs: Nushell is 0.115.1
  `,
);

export default [events, bus, others];
