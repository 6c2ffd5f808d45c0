// A worker that PUTs one piece at a time. Its own policy lets it reach the deposit, wherever that is.
onmessage = ({ data: { url, headers, body } }) => {
  const request = new XMLHttpRequest();
  request.open("PUT", url);
  for (const [name, value] of Object.entries(headers)) {
    // The browser sets the length itself.
    if (name.toLowerCase() !== "content-length") request.setRequestHeader(name, value);
  }
  request.upload.onprogress = (event) => postMessage({ sent: event.loaded });
  request.onloadend = () => postMessage({ status: request.status, text: request.responseText });
  request.send(body);
};
