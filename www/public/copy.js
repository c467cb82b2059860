// Gives each block of code a button that copies it.

for (const block of document.querySelectorAll('pre')) {
  const button = Object.assign(document.createElement('button'), {
    textContent: 'Copy',
    ariaLive: 'polite',
  });
  let reset;
  button.onclick = async () => {
    button.textContent = await copy(block);
    clearTimeout(reset);
    reset = setTimeout(() => (button.textContent = 'Copy'), 2000);
  };

  // The button stays in its corner while the code scrolls sideways.
  const frame = Object.assign(document.createElement('div'), { className: 'copyable' });
  block.replaceWith(frame);
  frame.append(block, button);
}

async function copy(block) {
  try {
    // Without the last line break, a shell waits for Enter after the paste.
    await navigator.clipboard.writeText(block.textContent.trimEnd());
    return 'Copied';
  } catch {
    // Only HTTPS and localhost get a clipboard.
    getSelection().selectAllChildren(block);
    return 'Selected';
  }
}
