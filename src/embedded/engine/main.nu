# The engine's main thread: it reports the script, and then carries out the server's orders.
# src/runtime/lanes/contract.ts describes each `__http-nu` message.

use http-nu-engine [ENGINE run-lane spawn-lane]
use shortcuts.nu

# Runs once the script has parsed, and before its top level.
export def --env __http-nu-before []: nothing -> nothing {
  let saved = __http-nu parsed (view files)
  if $saved == null { return }
  stor import --file-name $saved | ignore
  # For the stand-in for `stor create`.
  $env.HTTP_NU_CARRIED_TABLES = list-tables
}

# Runs the script's closure for the server, until the server ends this process.
export def __http-nu-serve [script: any]: nothing -> nothing {
  hide-env --ignore-errors HTTP_NU_CARRIED_TABLES
  let kind = $script | describe --detailed | get type
  let handler = if $kind == record { $script.run? } else { $script }
  let config = if $kind == record { $script | reject --optional run }
  let facts = if ($handler | describe) == closure { shortcuts $handler }
  __http-nu loaded $kind $config $facts (list-jobs)

  # Only here can external commands read standard input, and `job send 0` reach the script.
  if $ENGINE.mode == once { return (run-lane $handler) }
  mut results = []
  loop {
    let orders = __http-nu orders $results
    $results = []
    for order in $orders {
      $results ++= [(try { {value: (obey $order $handler)} } catch {|error| {error: $error.msg} })]
    }
  }
}

def obey [order: list, handler: any]: nothing -> any {
  match $order {
    [spawn] => { spawn-lane $handler }
    [list-jobs] => { list-jobs }
    [list-processes $ids] => { %job list | where id in $ids | get pids | flatten }
    # This fails for a job that has just ended by itself.
    [kill $ids] => { for id in $ids { try { job kill $id } } }
    [list-tables] => { list-tables }
    [export-stor $file] => { stor export --file-name $file | ignore }
  }
}

def list-jobs []: nothing -> list<record> {
  mut jobs = []
  for job in (%job list) { if $job.description? != "http-nu lane" { $jobs ++= [$job] } }
  $jobs
}

def list-tables []: nothing -> list<string> {
  stor open | query db "select name from sqlite_master where type = 'table'" | get name
}
