# The Nushell half of the engine: the main thread, which obeys orders, and the lanes, which run
# tasks. src/runtime/lane.ts is the other half.
#
# Nothing on a task's path uses `each`, `where` or the like: each call of one copies the engine.

const METADATA_TAG = 7_468_101

# Runs once the script has parsed, and before its top level.
export def "__http-nu restore-stor" []: nothing -> nothing {
  let file = __http-nu parsed
  if $file != null { stor import --file-name $file | ignore }
}

# Runs the loaded script's closure for the server, until the server ends this process.
export def "__http-nu serve" [script: any, stdout: string, stderr: string, in_foreground: bool]: nothing -> nothing {
  let kind = $script | describe --detailed | get type
  let handler = if $kind == record { $script.run? } else { $script }
  let runnable = ($handler | describe) == closure
  let uses_mailbox = mentions '\bjob\s+(recv|send)\b'
  let own_jobs = job list | get id

  __http-nu loaded {
    kind: $kind
    files: (view files | get filename)
    config: (if $kind == record { $script | reject --optional run })
    instructions: (if $runnable { view ir --json $handler | %from json | get formatted_instructions })
    has_default: ($kind == record and $runnable and (view source $handler) =~ '^\{\s*\|[^|]*=')
    uses_notes: (mentions '\.(response|static|run)\b|\bmiddleware\b')
    uses_tee: (mentions '\btee\s')
  }
  # Only here can external commands read standard input, and `job send 0` reach the script.
  if $in_foreground { return (lane $handler $uses_mailbox) }
  # A job throws away what external commands print, unless it is redirected to a file.
  obey {|| do { lane $handler $uses_mailbox; "" } o>> $stdout e>> $stderr } $own_jobs
}

# Whether any of the user's code matches a regular expression.
def mentions [pattern: string]: nothing -> bool {
  const here = path self | path dirname
  for file in (view files) {
    if $file.filename starts-with $here or $file.filename =~ '^std(-rfc)?/' { continue }
    if (view span $file.start $file.end) =~ $pattern { return true }
  }
  false
}

def obey [lane: closure, own_jobs: list<int>]: nothing -> nothing {
  loop {
    let orders = __http-nu orders
    kill-jobs (if $orders.end_own_jobs { $orders.kill ++ $own_jobs } else { $orders.kill })
    for _ in 0..<$orders.spawn {
      try { job spawn --description "http-nu lane" $lane } catch { __http-nu no-lane }
    }
    if $orders.export_stor != null { __http-nu exported (export-stor $orders.export_stor) }
  }
}

def kill-jobs [ids: list<int>]: nothing -> nothing {
  if ($ids | is-empty) { return }
  mut pids = []
  for job in (%job list) {
    if ($job.pids | is-not-empty) and $job.id in $ids { $pids ++= $job.pids }
  }
  if ($pids | is-not-empty) { __http-nu kill-trees $pids }
  # This fails for a job that has just ended by itself.
  for id in $ids { try { job kill $id } }
}

# Saves `stor`, if it holds anything. Gives true, false, or an error's text.
def export-stor [file: string]: nothing -> oneof<bool, string> {
  try {
    if (stor open | query db "select 1 from sqlite_master limit 1" | is-empty) { return false }
    stor export --file-name $file | ignore
    true
  } catch {|error| $error.msg }
}

def lane [handler: closure, uses_mailbox: bool]: nothing -> nothing {
  let lane = job id
  # `try` also catches a `job kill`, so even a killed lane reports back.
  try {
    mut batch = __http-nu join $lane ("/proc/thread-self" | path expand)
    while $batch != null {
      $batch = try { run-batch $handler $uses_mailbox $lane $batch } catch {|error|
        __http-nu failed $lane $error.rendered false (codes-in $error.details)
      }
    }
  } catch {|error| __http-nu failed $lane $error.rendered true }
}

def codes-in [details: record]: nothing -> list<string> {
  [$details.code?] ++ ($details.inner | each {|inner| codes-in $inner } | flatten) | compact
}

# Runs tasks in turn, until the server answers a reply with the next batch, or with null to retire.
def run-batch [handler: closure, uses_mailbox: bool, lane: int, batch: record]: nothing -> any {
  for task in $batch.tasks {
    $env.HTTP_NU_TASK = $task.id
    if $uses_mailbox { job flush }
    let next = (
      match $task.source? {
        null => $task.input
        "none" => { ignore }
        "empty" => { open --raw /dev/null }
        "server" => { __http-nu input $task.id }
      }
      | do $handler ...$task.args
      | peek
      | if $uses_mailbox {
        metadata access {|meta| reply $lane $batch $task $meta }
      } else {
        # The same in a fifth of the time, for scripts that cannot be waiting on this mailbox.
        metadata set {|meta| $meta | job send $lane --tag $METADATA_TAG; $meta }
        | reply $lane $batch $task (job recv --tag $METADATA_TAG)
      }
    )
    if $next != true { return $next }
  }
}

# Hands a task's output to the server. Gives true to go on with this batch, else what comes next.
def reply [lane: int, batch: record, task: record, meta: record]: any -> any {
  match $meta.peek {
    {stream: true, type: "byte stream"} | {stream: true, type: "binary"} => {
      save --raw --append (__http-nu pipe $lane $meta)
      __http-nu next $lane
    }
    {stream: true} => { __http-nu reply $lane }
    {type: "range"} => { each {|item| $item } | __http-nu reply $lane $meta }
    _ if $batch.takes_text => { reply-text $lane $batch $task $meta }
    _ => { __http-nu reply $lane }
  }
}

def reply-text [lane: int, batch: record, task: record, meta: record]: any -> any {
  let value = $in
  let text = match $meta.peek.type {
    "string" | "empty" | "nothing" | "int" | "bool" => [$value false]
    "record" if ($value.__html? | describe) == string => [$value.__html false]
    "record" | "list" => [($value | to json --raw) true]
    _ => { return ($value | into value | __http-nu reply $lane $meta) }
  }
  if $task.id == $batch.last { return (__http-nu reply-text $lane [...$text $meta]) }

  # Tasks wait behind this one, so don't stop for an answer. If the lease is gone, we were too
  # slow, and they have been given to other lanes.
  [...$text $meta] | to msgpack --serialize o>> $batch.pipe
  ($batch.lease | path exists) or (return (__http-nu next $lane))
}
