use http-nu/html *

let rows = 1..100 | each {|n| {id: $n, name: $"User ($n)", email: $"user($n)@example.com"} }

{|req| TABLE ($rows | each {|row| TR (TD $"($row.id)") (TD $row.name) (TD $row.email) }) }
