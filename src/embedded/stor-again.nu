# Loaded only for a script whose `stor create` met a table that was carried over a reload.

# Create a table in the in-memory sqlite database, unless it is there already.
export def "stor create" [
  --table-name (-t): string # Name of the table you want to create.
  --columns (-c): record # A record of column names and datatypes.
]: nothing -> any {
  let found = stor open | query db "select 1 from sqlite_master where name = ?" --params [$table_name]
  if ($found | is-empty) { %stor create --table-name $table_name --columns $columns } else { stor open }
}
