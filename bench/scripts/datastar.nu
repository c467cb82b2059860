use http-nu/datastar *

{|req|
  [
    ({count: 1} | to datastar-patch-signals)
    ('<div id="count">1</div>' | to datastar-patch-elements)
    ("console.log('done')" | to datastar-execute-script)
  ] | to sse
}
