use http-nu-engine blame

# A reload carries `stor` over, so the top level may find the table that it makes already there.
export def "stor create" [--table-name (-t): string, --columns (-c): record]: nothing -> table {
  if $table_name in ($env.HTTP_NU_CARRIED_TABLES? | default []) and (has-table $table_name) { return (stor open) }
  let call = (metadata $table_name).span
  for flag in [[name value]; [table-name $table_name] [columns $columns]] {
    if $flag.value == null { error make {msg: "Missing required flag.", label: {text: $"missing --($flag.name)", span: $call}} }
  }
  try { %stor create --table-name $table_name --columns $columns } catch {|error| blame $call $error }
}

def has-table [name: string]: nothing -> bool {
  stor open | query db "select 1 from sqlite_master where name = ?" --params [$name] | is-not-empty
}
