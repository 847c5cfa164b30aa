<?xml version="1.0" ?>
<State openmmVersion="8.6.1" stepCount="85" time=".34000000000000025" type="State" version="1">
	<PeriodicBoxVectors>
		<A x="2.0149215937985847" y="0" z="0"/>
		<B x="0" y="2.0149215937985847" z="0"/>
		<C x="1.0074607968992924" y="1.0074607968992924" z="1.7097176670410221"/>
	</PeriodicBoxVectors>
	<Parameters MonteCarloPressure="20" MonteCarloTemperature="300" k="20"/>
	<Positions>
		<Position x=".30961354406438424" y=".5540688977393599" z=".33910736393684243"/>
		<Position x=".24028723916314698" y=".5533108678284888" z=".27309419222547177"/>
		<Position x=".2681866301421229" y=".5912828470407947" z=".41697509011571454"/>
		<Position x=".9181580398529985" y=".427848908961155" z=".5432872551501909"/>
		<Position x=".8559688493501966" y=".362403433087889" z=".5114463338015873"/>
		<Position x=".9806495618551049" y=".37795284297941567" z=".5959146460926096"/>
	</Positions>
	<Velocities>
		<Velocity x="-.3789577174819544" y=".05005438082002692" z="-.2867959745462797"/>
		<Velocity x="-.6833078189287924" y=".5653487933540502" z=".026912014558770334"/>
		<Velocity x=".19368865735603524" y=".16693138427390897" z="-.03799562878083966"/>
		<Velocity x=".12092215478623186" y="-.12898987645248222" z=".07731965291257693"/>
		<Velocity x="-.36449108396485413" y=".2936362449750807" z=".1567296899617942"/>
		<Velocity x="-.12580677003196825" y="-.5600834082038565" z="-.0384262573758469"/>
	</Velocities>
	<IntegratorParameters version="1">
		<GlobalVariables/>
		<PerDofVariables/>
		<RefinedThermostat refined_accepted="1" refined_chiSquared="4.620959661401611" refined_cube=".9999548456610396" refined_deviate="-.0001121324374181374" refined_dof="12" refined_heatBathEnergy="15.0158688637854" refined_kinetic="3.2037336855253042" refined_scale=".942324405024862" refined_span=".002"/>
		<RefinedReading kinetic="2.844834684516757" stepSize=".004" thermometer="0" value="2.844836330243312"/>
	</IntegratorParameters>
</State>
