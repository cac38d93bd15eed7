// The recipe that every policy and the yardstick train. It reads the date, so that trees can tell the rows after a jump
// from those before. Without that no model of the whole table would follow a jump, and any champion would keep up.
import { DateParts, GBTClassifier, GBTRegressor, Pipeline, StringIndexer, VectorAssembler, defineRecipe } from 'braise';

export default defineRecipe({
  name: 'deliveries',
  pipeline: {
    apply(config) {
      const Trees = config.string('learner') === 'regression' ? GBTRegressor : GBTClassifier;
      return new Pipeline([
        new DateParts({ inputCol: 'date', parts: ['epochDays'] }),
        new StringIndexer({ inputCol: 'store', outputCol: 'storeIndex' }),
        new StringIndexer({ inputCol: 'vehicle', outputCol: 'vehicleIndex' }),
        new VectorAssembler({
          inputCols: ['date_epochDays', 'distance', 'weight', 'price', 'traffic', 'storeIndex', 'vehicleIndex'],
        }),
        new Trees({ labelCol: 'outcome', maxIter: 40, maxDepth: 4, stepSize: 0.2 }),
      ]);
    },
  },
});
