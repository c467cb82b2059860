# These leave out what is the engine's. A script that kills all its jobs means its own.

export def "job list" []: nothing -> table {
  %job list | where description? != "http-nu lane" | collect
}

export def "plugin list" [
  --plugin-config: path
  --engine (-e)
  --registry (-r)
]: nothing -> table<name: string, version: string, status: string, pid: int, filename: string, shell: string, commands: list<record<name: string, description: string>>> {
  if $plugin_config == null {
    %plugin list --engine=$engine --registry=$registry
  } else {
    %plugin list --engine=$engine --registry=$registry --plugin-config $plugin_config
  }
  | where name != http_nu | collect
}
