# Every kind of handler, for soak.js and capacity.js. Most answer with the query's `n`.

{|req|
  let n = $req.query.n?
  match $req.path {
    "/echo" => { $in }
    "/items" => { $n | split chars | each {|digit| $digit } }
    "/external" => { ^printf $n }
    "/sleep" => { sleep 20ms; $n }
    "/template" => { {n: $n} | .mj --inline "{{ n }}" }
    "/endless" => { 1.. | each { $n | fill --width 4000 } }
    "/yes" => { ^yes $n }
    "/subscribe" => { .bus sub all | each {|message| {data: $message.value} } | to sse }
    "/attach" => { .bus attach all }
    "/publish" => { $n | .bus pub all }
    _ => $n
  }
}
