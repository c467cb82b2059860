const [form, input, list] = ['form', 'input', 'ul'].map((name) => document.querySelector(name));
let socket;

function connect() {
  socket = new WebSocket(new URL('socket', location.href.replace(/^http/, 'ws')));
  // The server sends markup, with what people typed already escaped.
  socket.onmessage = ({ data }) => list.insertAdjacentHTML('afterbegin', data);
  socket.onclose = () => setTimeout(connect, 1000);
}

connect();
form.onsubmit = (event) => {
  event.preventDefault();
  if (socket.readyState !== WebSocket.OPEN) return;
  socket.send(input.value);
  form.reset();
};
