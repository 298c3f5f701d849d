/** In a child process: answers each of the parent's orders with its outcome, or the text of its error. */
export function takeOrders<Order>(work: (order: Order) => Promise<unknown>): void {
  process.on(
    'message',
    (order: Order) =>
      void work(order)
        .catch(String)
        .then(outcome => process.send!(outcome)),
  );
  process.send!('ready');
}
