let rows = 1..100 | each {|n| {id: $n, name: $"User ($n)", email: $"user($n)@example.com"} }
let table = .mj compile --inline "<table>{% for row in rows %}<tr><td>{{ row.id }}</td><td>{{ row.name }}</td><td>{{ row.email }}</td></tr>{% endfor %}</table>"

{|req|
  {rows: $rows} | .mj render $table
  | metadata set { merge {"http.response": {headers: {cache-control: "public, max-age=60"}}} }
}
