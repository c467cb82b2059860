import { lines, values } from '../table.js';

const args = ['--store', 'store'];
const DEFAULT_TTL = /, ttl(: forever|: ephemeral)?/g;

const frames = values(
  'store',
  {
    args,
    ignoring: DEFAULT_TTL,
    prelude:
      'def three [topic] { 1..3 | each {|n| null | .append $topic --meta {n: $n} } | collect }',
  },
  lines`
    "a" | .append a1 # differs: always has a ttl
    .append a2
    "a" | .append a3 --meta {b: [1 2.0 null], a: {c: d}}; .last a3
    "a" | .append a4; .last a4
    {a: 1} | .append a5 | .cas $in.hash
    [1 2] | .append a6 | .cas $in.hash # differs: an error there works here
    1 | .append a7 | .cas $in.hash # differs: an error there works here
    0x[ff 00] | .append a8 | .cas $in.hash
    "" | .append a9 | get hash?
    ^echo a | .append a10 | .cas $in.hash
    [a b] | each { $in } | .append a11 | .cas $in.hash # differs: an error there works here
    .append a12 --meta {d: 1sec, s: 1kb, t: 2020-01-02T03:04:05Z} | get meta # differs: A duration in meta
    .append a13 --meta ('text' | from nuon)
    .append a14 --with-timestamp | get timestamp | describe
    [forever ephemeral last:2] | each {|ttl| .append a15 --ttl $ttl | get ttl }
    .append a18 --ttl time:60000 | get ttl # differs: as it was given
    .append a16 --ttl soon
    .append a17 --ttl ephemeral; .last a17
    .append "a b"
    .append 1a
    .append a.
    .append a..b
    three c1; .cat -T c1 | get meta.n
    three c2; .cat --topic c2 --limit 2 | get meta.n
    three c3; .cat -T c3 --last 2 | get meta.n
    let all = three c4; .cat -T c4 --after $all.0.id | get meta.n
    let all = three c5; .cat -T c5 --from $all.1.id | get meta.n
    .append c6; .append c6.a; .append c6.a.b; .append c66; .cat -T c6.* | get topic
    .append c7; .append c8; .cat -T c7,c8 | get topic
    .append c9; .cat -T c9 --follow | first 2 | get topic
    .append c10; .cat -T c10 --with-timestamp | first | columns
    .cat -T c11 --follow --new --pulse 10 | first | reject id
    .cat -T c12 --follow | first | reject id
    .cat -T nothing
    .cat -T "a b"
    .cat --after nonsense
    three l1; .last l1 | get meta
    three l2; .last l2 2 | get meta.n
    three l3; .last l3 1 | describe | str substring 0..3
    .append l4; .last l4 5 | describe | str substring 0..3 # differs: is always a list
    .last nothing 5 # differs: is always a list
    .last nothing
    .last "a b"
    .append l5.a; .append l5.b; .last l5.* | get topic
    .append l6; .last | get topic
    three l7; .last 2 | get meta.n
    three l8; .last l8 --follow | first | get meta
    .get (.append g1 --meta {a: 1}).id
    .get (.id)
    .get nonsense
    let frame = .append r1; [(.remove $frame.id) (.last r1)]
    .remove (.id)
    .cas sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFV=
    "a" | .cas-post
    let frame = {id: (.id), topic: i1, meta: {a: 1}, ttl: forever}; $frame | .import; .last i1
    .id | str length
    .id unpack 03d4q1qhbiv09ovtuhokw5yxv # differs: more fields
    "03d4q1qhbiv09ovtuhokw5yxv" | .id unpack | .id pack | $in == "03d4q1qhbiv09ovtuhokw5yxv"
    "<{% block b %}{% endblock %}>" | .append base.html; '{% extends "base.html" %}{% block b %}{{ a }}{% endblock %}' | .append page.html; {a: "<"} | .mj --topic page.html
    "{{ a }}" | .append t1; {a: 1} | .mj render (.mj compile --topic t1)
    {} | .mj --topic nothing
  `,
);

const without = values(
  'store',
  {},
  lines`
    .cat
    .append a
    .id | str length # differs: an error there works here
`,
);

const processors = values(
  'processors',
  {
    args: [...args, '--services'],
    ignoring: DEFAULT_TTL,
    prelude: `def await [topic] {
        for _ in 1..200 { let frame = .last $topic; if $frame != null { return $frame }; sleep 20ms }
      }
      def start [name, script] { $script | .append $"xs.($name).create"; await $"xs.($name).active" }
      # Which of the reference's fields a frame has.
      def fields [names] { get meta | columns | where $it in $names | sort }
      def payload [] { .cas $in.hash }`,
  },
  lines`
    start actor.a '{topics: [a.in], initial: 1, run: {|frame n| {out: {n: $n}, next: ($n + 1)} }}'; .append a.in; await a.out
    .last xs.actor.a.active | get meta | sort
    .append xs.actor.a.term; await xs.actor.a.fin.term | get meta | sort
    start actor.b '{run: {|frame state| if $frame.topic == b.in { {out: {a: 1}} } else { {next: $state} } }}'; .append b.in; await xs.actor.b.fin.ok | get meta | sort
    start actor.c '{topics: [c.in], run: {|frame state| error make {msg: boom} }}'; .append c.in; await xs.actor.c.fin.error | fields [actor_id frame_id error]
    start actor.d '{topics: [d.in], return_options: {suffix: ".x", target: cas, ttl: "last:1"}, run: {|frame state| {out: text, next: 1} }}'; .append d.in; await d.x | [$in.ttl ($in | payload)]
    start actor.e '{topics: [e.in], run: {|frame state| {out: text, next: 1} }}'; .append e.in; await e.out | describe | str substring 0..5 # differs: becomes a payload
    start actor.f '{topics: [f.in], run: {|frame state| .append f.side --meta {a: 1}; {next: 1} }}'; .append f.in; await f.side | get meta
    '{run: 1}' | .append xs.actor.g.create; await xs.actor.g.invalid | fields [actor_id error]
    start service.h '{run: {|| [{a: 1}] | each { $in }  }}'; await h.recv | get meta # differs: more fields
    .append xs.service.h.term; await xs.service.h.fin.term | fields [source_id]
    start service.i '{duplex: true, return_options: {target: cas}, run: {|| lines | each { str upcase } }}'; sleep 300ms; "a\n" | .append i.send; await i.recv | payload
    '{run: {|| error make {msg: boom} }}' | .append xs.service.j.create; await xs.service.j.fin.error | fields [source_id message]
    '{run: {|| ( }}' | .append xs.service.k.create; await xs.service.k.invalid | fields [source_id reason]
    start service.p '{run: {|| {a: 1} }}'; sleep 2500ms; (.cat -T xs.service.p.active | length) > 1 # differs: not announced active again
    stor create -t q -c {n: int}; start action.q '{run: {|frame| {n: (stor open | query db "select name from sqlite_master" | length)} }}'; .append q.call; await q.response | get meta.n # differs: don't share stor
    start action.l '{run: {|frame| {n: ($frame.meta.n + 1)} }}'; .append l.call --meta {n: 1}; await l.response | get meta | sort
    start action.m '{run: {|frame| error make {msg: boom} }}'; .append m.call; await m.error | get meta | columns | sort
    start action.n '{return_options: {target: cas}, run: {|frame| [1 2] | each { $in } }}'; .append n.call; await n.response | payload
    'export def one [] { 1 }' | .append xs.module.o.lib; start action.o 'use o/lib; {run: {|frame| {n: (lib one)} }}'; .append o.call; await o.response | get meta.n
  `,
);

export default [frames, without, processors];
