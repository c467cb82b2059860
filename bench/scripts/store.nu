# The app of the store's soak. Each write carries a `key` that no other has.

# It learns from its last output where to go on, and so counts each write once, whatever happens.
const ACTOR = '
let last = .last count.out | default {meta: {frame_id: first, count: 0}} | get meta
{
  topics: ["write.*"]
  start: $last.frame_id
  initial: $last.count
  run: {|frame count|
    if $frame.topic == xs.threshold { return {next: $count} }
    {out: {count: ($count + 1)}, next: ($count + 1)}
  }
}'

const SERVICE = '{run: {||
  let run = .id
  1.. | each {|n| sleep 50ms; {run: $run, n: $n} }
} }'

const ACTION = '{run: {|call|
  .append job.effect
  sleep 100ms
  {key: (.get $call.id).meta.key}
} }'

{|req|
  match $req.path {
    "/processors" => {
      $ACTOR | .append xs.actor.count.create
      $SERVICE | .append xs.service.tick.create
      $ACTION | .append xs.action.job.create
    }
    "/append" => { .append $req.query.topic --meta {key: $req.query.key} | get meta.key }
    "/ws" => { .ws | each {|key| .append write.ws --meta {key: $key} | get meta.key } }
    "/follow" => {
      .cat --follow --after $req.query.after | where ttl != ephemeral | each {|frame| $"($frame.id)\n" }
    }
    "/log" => { .cat | collect }
    _ => "ok"
  }
}
